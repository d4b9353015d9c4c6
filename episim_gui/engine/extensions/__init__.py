"""The numbers that coloured parameters, events and lags need, worked out from a compiled scenario."""
