"""The commands, and the help that lists them. It imports nothing, so that `--help` answers at once."""

# In the order of use. Each is the function of its name in the module of its name in `commands`.
COMMANDS = {
    "synth-tau": "Make optical-depth fields like an observed scene.",
    "joint-distr": "Measure how optical depth and height go together.",
    "xy-sim": "Add a height field to each optical-depth field.",
    "fill": "Fill a scene's missing pixels with its own texture.",
    "downscale": "Give a scene finer pixels, keeping the mean of each coarse one.",
    "synth-cloud": "Make 3-D clouds like one from a simulation.",
    "spectral": "Randomized spectral models, in 1, 2 or 3 dimensions.",
    "cascade": "Multiplicative cascades, in 1, 2 or 3 dimensions.",
    "qw": "Quasi-wavelet models, in 2 or 3 dimensions.",
    "remap": "Turn any field into clouds.",
    "stats": "Describe a field or an ensemble in numbers.",
    "compare": "Measure how well members match their scene.",
    "plot": "Draw a field, a sheet of members, or members beside their scene.",
    "convert": "Write any input as NetCDF or a text matrix.",
    "export": "Write 3-D clouds for a radiative-transfer code.",
}


HELP = "\n".join(
    [
        "Usage: cloudsim [OPTIONS] COMMAND [ARGS]...\n",
        "  Stochastic cloud fields for 3-D radiative transfer.\n",
        "  An input is FILE, FILE:VARIABLE, or - for standard input. Lengths are in km.\n",
        "Options:",
        "  --version   Show the version and exit.",
        "  -h, --help  Show this message and exit; after a command, show its own.\n",
        "Commands:",
        *(f"  {name:<12} {summary}" for name, summary in COMMANDS.items()),
        "\nExamples:",
        "  cloudsim synth-tau tau.txt -n 100 --seed 1 -o tau.nc",
        "  cloudsim joint-distr tau.txt h.txt -o joint.nc",
        "  cloudsim xy-sim joint.nc tau.nc --seed 1 -o clouds.nc",
    ]
)
