"""What each of the editor's tables shows of a model file."""

from episim_gui.files.toml.editing import inline
from episim_gui.model.latency import HISTORIES, SHAPES
from episim_gui.model.model import PROCESSES
from episim_gui.ui.features.editor.table_cells import CHANGES_EXAMPLE, Column, TableSpec

_NAME = Column("Name", (), "name", "The name used in formulas. Renaming it here renames it everywhere.", 11)
_LABEL = Column("Label", ("label",), "text", "A description, shown in the form and the plots.")
_RANGE = Column(
    "Slider",
    ("range",),
    "span",
    "The slider's range, such as 0 to 2. You can still type other values.",
    11,
    "automatic",
)
_FROM = Column("From", ("from",), "end", "The compartment that people leave. Leave it empty for a birth.", 8, "outside")
_TO = Column("To", ("to",), "end", "The compartment that people enter. Leave it empty for a death.", 8, "outside")
_ARGUMENT = "A number, or a formula in the parameters."

TABLE_SPECS = (
    TableSpec(
        "Compartments",
        "compartments",
        "compartment",
        "The groups that people can be in. Tick as infected all that carry the infection, even latently: "
        "R₀ and the verdict depend on it.",
        (
            _NAME,
            Column("Starts at", ("initial",), "number", "A number, or a formula such as N0 - I.", 11),
            Column("Infected", ("infected",), "flag", "Whether those in it carry the infection.", 9),
            _LABEL,
            _RANGE,
        ),
    ),
    TableSpec(
        "Flows",
        "flows",
        "flow",
        "One row for each arrow. The rate is the whole term of the equation, such as beta*S*I/(1 + a*I). "
        "New names can be declared afterwards with one click.",
        (
            _FROM,
            _TO,
            Column("Rate", ("rate",), "formula", "How many move in a unit of time.", required=True),
            Column("Name", ("name",), "text", "Optional: for counting this flow, or fitting it to data.", 10),
            Column(
                "New infection",
                ("new_infection",),
                "answer",
                "Whether R₀ counts this flow as a new generation. Automatic goes by the flow's two ends. "
                "Say no for shedding into water or soil, to get R₀ from one person to the next.",
                14,
                "automatic",
                ("automatic", "yes", "no"),
            ),
        ),
        holds=lambda flow: "delay" not in flow,
        fresh=(("rate", '""'),),
    ),
    TableSpec(
        "Parameters",
        "parameters",
        "parameter",
        "Each gets a slider. To turn β into β + σ dB/dt, type sigma under Noise in the row of beta.",
        (
            _NAME,
            Column("Value", ("value",), "number", "A number such as 0.25, 1e-5 or 1/7.", 10, required=True),
            Column("Noise", ("noise",), "formula", "The strength of the noise on this parameter.", 8, "none"),
            Column(
                "Process",
                ("process",),
                "choice",
                "white: each moment is independent. ou: the parameter wanders about its value. "
                "log-ou: its logarithm does, so it stays positive.",
                9,
                choices=PROCESSES,
            ),
            Column("Reversion", ("reversion",), "formula", "For ou and log-ou: how fast it returns to its value.", 10),
            _LABEL,
            _RANGE,
        ),
    ),
    TableSpec(
        "Definitions",
        "definitions",
        "definition",
        "Short names for parts of formulas, such as N for S + I + R. They may come in any order.",
        (_NAME, Column("Formula", (), "formula", "What the name stands for.", required=True)),
    ),
    TableSpec(
        "Noise",
        "noise",
        "noise term",
        "For dS = … + σS dB, put S under To and sigma*S under Size. Noise on a parameter is set under Parameters, "
        "and Itô or Stratonovich under About.",
        (
            Column("From", ("from",), "end", "The compartment that loses size·dB, if any.", 10, "outside"),
            Column("To", ("to",), "end", "The compartment that gains size·dB, if any.", 10, "outside"),
            Column("Size", ("size",), "formula", "The factor of dB. It may use equilibrium(S).", required=True),
            Column(
                "Brownian motion",
                ("brownian",),
                "text",
                "Rows with the same name here share one Brownian motion.",
                17,
                "its own",
            ),
        ),
        fresh=(("size", '""'),),
    ),
    TableSpec(
        "Delays",
        "flows",
        "delay",
        "All who enter From wait there for a time of this shape, and then move on. It needs no rate.",
        (
            Column("From", ("from",), "end", "The compartment in which people wait.", 7),
            Column("To", ("to",), "end", "Where they go afterwards.", 8, "outside"),
            Column("Shape", ("delay", "shape"), "choice", "Of the waiting time.", 14, "by option", tuple(SHAPES)),
            Column("Set by", (0,), "argument", _ARGUMENT, required=True),
            Column("and", (1,), "argument", _ARGUMENT, required=True),
            Column(
                "Before t = 0",
                ("delay", "history"),
                "choice",
                "constant: the starting values had always held. none: nobody entered before the start.",
                12,
                "constant",
                HISTORIES,
            ),
        ),
        holds=lambda flow: "delay" in flow,
        fresh=(("delay", inline({"shape": '"fixed"', "time": '""'})),),
    ),
    TableSpec(
        "Events",
        "events",
        "event",
        f"Sudden changes, such as {CHANGES_EXAMPLE}. Give a rate for jumps at random times, "
        "or else a period or a list of times for pulses.",
        (
            Column(
                "Amounts to add",
                ("changes",),
                "changes",
                f"Such as {CHANGES_EXAMPLE}. All are worked out from the state before the event.",
            ),
            Column("Rate", ("rate",), "formula", "Of jumps, which come at the times of a Poisson process.", 8),
            Column("Compensated", ("compensated",), "flag", "Whether a jump's mean effect is taken off the drift.", 13),
            Column("Every", ("every",), "number", "The time from one pulse to the next.", 7),
            Column("First", ("first",), "number", "The time of the first pulse; if empty, after one period.", 6),
            Column("At times", ("at",), "times", "A list of times for pulses, such as 10, 25, 40.", 11),
        ),
        fresh=(("changes", "{}"),),
    ),
    TableSpec(
        "Variables",
        "variables",
        "variable",
        "States that are no population, such as the weather: dx = drift·dt + noise·dB. They take any sign, and "
        "join no total.",
        (
            _NAME,
            Column("Starts at", ("initial",), "number", "A number of any sign, or a formula.", 9, required=True),
            Column("Drift", ("drift",), "formula", "The factor of dt, such as theta*(m - x).", blank="none"),
            Column("Noise", ("noise",), "formula", "The factor of dB, with a Brownian motion of its own.", 9, "none"),
            _LABEL,
            _RANGE,
        ),
    ),
    TableSpec(
        "About",
        "",
        "",
        "All of this is optional. Presets, options and theorems are written in the Text tab.",
        (Column("", (), "fixed", "", 24), Column("Text", (), "text", "Shown with the model, or on the axes.")),
    ),
)
