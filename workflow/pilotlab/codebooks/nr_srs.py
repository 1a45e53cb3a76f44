"""The sounding reference signals of 5G NR: the low-PAPR sequences of 3GPP TS 38.211, 5.2.2."""

import numpy as np

from pilotlab.codebooks.request import Request
from pilotlab.codebooks.standards import largest_prime
from pilotlab.model.array_types import Complex, Real

_GROUPS = 30
# Tables 5.2.2.2-1 to 5.2.2.2-4, with a word for each group. The digits 0 to 3 stand for
# φ = −3, −1, 1 and 3.
_TABLES = {
    6: """
        013310 031130 000320 222310 222013 021000 023000 012021 010200 002030 023200 010220 223103
        223313 222031 222130 011131 001210 000201 022010 030220 020001 220323 220020 223133 220233
        221131 221311 221301 220211
    """,
    12: """
        020003012220 032023112333 033203123030 001333030210 011232212102 003200013123 213111012220
        103100012120 013201032332 011001032310 030330113320 010110331120 013001021033 021133011010
        230233321213 023110011320 111120133102 122123311020 023311033030 003013331020 323230123210
        032302222303 033310010230 310301333010 012023331033 032133021212 123021211021 003330120320
        213221112302 030300311230
    """,
    18: """
        131032013011222111 303123010010321303 032113012222213101 003332023320031012
        221101200020112132 302231211022133031 031232012202331000 220332303122120013
        020020032010001223 313200120033323030 000203223002313003 003331101113200131
        010022101011331323 220000230332013102 031010220011302322 320203310010030123
        010102301333210310 013313101210111332 020113200010022211 333010131210200133
        022022301013031110 201033102001012333 002112201333313232 310200033120132233
        311201010010222003 002033313220003011 011020311033013111 003302310210301113
        102000223303301302 032111121330123131
    """,
    24: """
        103132312010123010333000 103220200201130333023300 100211023101102232011300
        203101332122301000130100 130013112323110232102100 012002203110232101020000
        032312020210100001112200 023121303101031110110330 020311103210123121200000
        221012202120300310230200 000130323201102232103230 031321113322233200120230
        303102321101303113300300 031313322023030012301100 020113230213310301100030
        011020011312132013221100 002133012112211302021110 313120220030111110012200
        020200202000002002202200 003321112012130101120310 001110210130203033211200
        312130223103203111120000 020302032101000023123330 012011222331212110003210
        031011131130130301322100 021001201022122333121210 131133111310232200010100
        300133013222313013132100 020202232001231032100000 301231101310103132203000
    """,
}


def _base_phases(length: int) -> Real:
    """Return the phases of each group's base sequence v = 0, in half cycles; (group, symbol)."""
    group, n = np.arange(_GROUPS)[:, None], np.arange(length)
    if length in _TABLES:
        digits = [[*map(int, word)] for word in _TABLES[length].split()]
        return np.asarray((2 * np.array(digits) - 3) / 4)
    if length == 30:
        return np.asarray(-((group + 1) * (n + 1) * (n + 2) % 62) / 31)
    prime = largest_prime(length - 1)
    root, m = (2 * prime * (group + 1) + 31) // 62, n % prime  # the nearest to prime·(u + 1)/31
    return np.asarray(-(root * m * (m + 1) % (2 * prime)) / prime)


def nr_srs(request: Request) -> Complex:
    """Cell j has the group j mod 30, and its users have cyclic shifts that lie far apart.

    The shifts are among the 12 of comb 4, or the 6 of comb 8 if the length is no multiple of 12.
    More users than that take the length's own Q shifts, which NR does not offer.
    """
    cells, length, users = request.shape
    offered = 6 if length % 12 else 12
    count = offered if users <= offered else length
    shifts = np.arange(users) * count // users / count
    bases = _base_phases(length)[np.arange(cells) % _GROUPS]
    half_cycles = bases[..., None] + 2 * np.outer(np.arange(length), shifts)
    return np.asarray(np.exp(1j * np.pi * half_cycles) / np.sqrt(length))


def no_such_length(request: Request) -> str | None:
    if not (rest := request.pilot_length % 6):
        return None
    below = request.pilot_length - rest
    nearest = " or ".join(str(length) for length in (below, below + 6) if length)
    return (
        f"has no sequence of length {request.pilot_length}: those of TS 38.211 are multiples of 6. "
        f"Set pilot_length to {nearest}, or use zadoff_chu."
    )
