"""Compute the numbers of the report's theory section."""

from pilotlab.analysis.theory import compute
from pilotlab.jobs import Order, located
from pilotlab.storage import netcdf
from pilotlab.storage.codebooks import load_codebook


def run(order: Order) -> None:
    books = {
        (book["name"], book["users"]): load_codebook(*located(book))
        for book in order.settings["codebooks"]
    }
    attrs = netcdf.provenance("Section IV by computation", order.settings)
    netcdf.write(order.output, compute(books, order.settings["seed"]), attrs)
