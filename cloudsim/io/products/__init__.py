"""Satellite cloud products, each known by its variables, because subsetting services strip the rest."""

from cloudsim.io.arrays.container import Container
from cloudsim.io.products import abi, himawari, modis
from cloudsim.io.products.product import Product


def recognise(container: Container) -> Product | None:
    return modis.recognise(container) or abi.recognise(container) or himawari.recognise(container)
