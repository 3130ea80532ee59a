"""Satellite cloud products, each known by its variables, because subsetting services strip the rest."""

from cloudsim.io.arrays.container import Container
from cloudsim.io.products import abi, fci, himawari, modis, plain
from cloudsim.io.products.product import Product


def recognise(container: Container) -> tuple[Container, Product | None]:
    """The product, if it is one, and the file with what that product leaves unsaid put right."""
    container = plain.mend(fci.mend(container))
    found = (module.recognise(container) for module in (modis, abi, himawari, fci, plain))
    return container, next(filter(None, found), None)
