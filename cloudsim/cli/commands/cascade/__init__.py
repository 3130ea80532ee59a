"""`cloudsim cascade`."""

import click

from cloudsim.cli import options
from cloudsim.cli.commands.cascade.continuous import CONTINUOUS_EXAMPLE, continuous, zoom
from cloudsim.cli.commands.cascade.discrete import BOUNDED_EXAMPLE, alpha_model, beta_model, bounded, p_model, universal


@click.group(
    cls=options.Group,
    commands=[bounded, beta_model, alpha_model, p_model, universal, continuous, zoom],
    epilog=options.examples(BOUNDED_EXAMPLE, CONTINUOUS_EXAMPLE),
)
def cascade() -> None:
    """Multiplicative cascades, in 1, 2 or 3 dimensions.

    After Wilson, Schertzer and Lovejoy (1991). The sides of a discrete cascade are powers of its branching.
    """
