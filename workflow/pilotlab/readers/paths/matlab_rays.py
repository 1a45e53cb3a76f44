"""The rays of MATLAB's `raytrace` as structs: in a cell for each link, or all in one array."""

from collections.abc import Iterator, Mapping

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Cells, Contents, Node

_COLUMNS = {
    "PathLoss": ("path_loss_db",),
    "AngleOfDeparture": ("aod_deg", "eod_deg"),
    "AngleOfArrival": ("aoa_deg", "eoa_deg"),
    "PropagationDelay": ("delay_s",),
    "Frequency": ("frequency_hz",),
    "TransmitterLocation": ("tx_x", "tx_y", "tx_z"),
    "ReceiverLocation": ("rx_x", "rx_y", "rx_z"),
}
_GEOGRAPHIC = {"_x": "_lat", "_y": "_lon"}


def _rays(node: Node) -> Iterator[Mapping[str, Node]]:
    """Yield each ray below a node. Some formats keep a struct array as a cell for each field."""
    if isinstance(node, Cells):
        for item in node.items:
            yield from _rays(item)
    elif isinstance(node, Mapping) and isinstance(angles := node.get("AngleOfDeparture"), Cells):
        fields = {key: cells.items for key, cells in node.items() if isinstance(cells, Cells)}
        yield from ({k: v[n] for k, v in fields.items()} for n in range(len(angles.items)))
    elif isinstance(node, Mapping):
        yield from [node] if "AngleOfDeparture" in node else _rays(Cells((), [*node.values()]))


def _field(rays: list[Mapping[str, Node]], name: str) -> list[list[float]] | None:
    values = [ray.get(name) for ray in rays]
    rows = [v.values.real.ravel().tolist() for v in values if isinstance(v, Array)]
    return rows if [*map(len, rows)] == [len(_COLUMNS[name])] * len(rays) else None


def as_table(contents: Contents) -> Array | None:
    """Return a row for each ray, or None if the file has none."""
    if any("comm.Ray" in kind or kind.endswith(" Ray") for kind in contents.kinds.values()):
        raise PilotlabError(
            "holds comm.Ray objects, which only MATLAB can read. Save them as structs: rays = "
            "cellfun(@(link) arrayfun(@struct, link), rays, 'UniformOutput', false)."
        )
    holders = {name: node for name, node in contents.tree.items() if any(_rays(node))}
    if not holders:
        return None
    if len(holders) > 1:
        raise PilotlabError(f"has rays in {' and '.join(holders)}. Save one of them alone.")
    (node,) = holders.values()
    is_by_link = isinstance(node, Cells) and len(node.shape) == 2 and min(node.shape) > 1
    cells = [[*_rays(item)] for item in (node.items if isinstance(node, Cells) else [node])]
    rays = [ray for cell in cells for ray in cell]
    columns: dict[str, Real] = {}
    for name, headings in _COLUMNS.items():
        if (values := _field(rays, name)) is not None:
            columns |= dict(zip(headings, np.transpose(values), strict=True))
    if any(str(ray.get("CoordinateSystem")).lower() == "geographic" for ray in rays):
        columns = {k[:-2] + _GEOGRAPHIC.get(k[-2:], k[-2:]): v for k, v in columns.items()}
    if is_by_link and isinstance(node, Cells):  # of the size (tx, rx)
        links = np.arange(len(cells)).repeat([*map(len, cells)])
        columns["rx"], columns["tx"] = np.divmod(links, node.shape[0])
    columns["ray"] = np.arange(len(rays))
    for heading in {"eod_deg", "eoa_deg"} & columns.keys():  # from the horizon
        columns["z" + heading[1:]] = 90 - columns.pop(heading)
    return Array(np.column_stack([*columns.values()]), header=tuple(columns))
