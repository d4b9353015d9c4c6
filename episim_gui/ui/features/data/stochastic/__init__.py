"""The fit of the model with its noise, as the fit view shows it."""
