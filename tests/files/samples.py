"""A table of controls, the forms in which programs save it, and helpers to read them."""

import io
import json

import numpy as np
import scipy.io
from hypothesis import strategies as st

N, H = 6, 0.125
U = np.random.default_rng(0).normal(size=(N, 3)) * [1, 1e3, 1e-5]
TIMES = H * np.arange(1, N + 1)


def rows_of(table, delimiter=",", spell=repr):
    return "".join(delimiter.join(map(spell, row)) + "\n" for row in np.asarray(table).tolist())


def saved(save, *arguments, **options):
    """Return the bytes that `save(file, ...)` writes."""
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


FORMATS = {
    "text": lambda table: saved(np.savetxt, table),
    "json": lambda table: json.dumps({"cost": 1.0, "u": table.tolist()}).encode(),
    "npy": lambda table: saved(np.save, table),
    "npz": lambda table: saved(np.savez, table),
    "npz-compressed": lambda table: saved(np.savez_compressed, controls=table),
    "mat-4": lambda table: saved(scipy.io.savemat, {"u": table}, format="4"),
    # The header's date is overwritten, so that the fuzz tests start from the same bytes.
    "mat-6": lambda table: b"MATLAB".ljust(116) + saved(scipy.io.savemat, {"u": table})[116:],
    "mat-7": lambda table: (
        b"MATLAB".ljust(116) + saved(scipy.io.savemat, {"u": table}, do_compression=True)[116:]
    ),
}


@st.composite
def mutations(draw, data, fragments):
    """Overwrite, insert and delete a few bytes of `data`, and sometimes cut it short."""
    mutated = bytearray(data)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(mutated)))
        new = draw(st.binary(max_size=4) | st.sampled_from(fragments))
        mutated[at : at + draw(st.sampled_from([len(new), len(new), 0, 1, 8]))] = new
    return bytes(mutated[: draw(st.sampled_from([None, None, None, -1, len(data) // 2]))])


def same_bits(a, b):
    return np.shape(a) == np.shape(b) and np.asarray(a).tobytes() == np.asarray(b).tobytes()
