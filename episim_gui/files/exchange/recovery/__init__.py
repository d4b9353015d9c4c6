"""From an imported system of equations to a model file: its flows, its noise and its infected compartments."""
