"""How often a cut inside the last number is caught, and how often a whole file is held.

The files lack a closing newline, and nothing is known of the feed's earlier files.
"""

from pathlib import Path

import numpy as np

from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.truncation import cut_off
from tailcheck.sources.tables.raw import TableOptions

FILES = 300
FORMATS = {
    "two decimals": lambda x: f"{x:.2f}",
    "zeros dropped": lambda x: f"{x:.2f}".rstrip("0").rstrip("."),
    "full float": repr,
    "six digits": lambda x: f"{x / 1e4:.6g}",
    "whole": lambda x: f"{x:.0f}",
}


def is_held(cells: list[str]) -> bool:
    text = "\n".join(["desk,pnl", *(f"D{i},{cell}" for i, cell in enumerate(cells))])
    return cut_off(Part(Path("day.csv"), text.encode()), TableOptions(), None) is not None


def main() -> None:
    rng = np.random.default_rng(0)
    print("format         rows  whole files held  cuts caught  cuts that move it by 1% caught")
    for name, written in FORMATS.items():
        for rows in (3, 10, 50):
            held, caught, grave = [], [], []
            for number in range(FILES):
                # Desks differ in size. Half of the files end in a VaR, and half in a P&L.
                values = 2e5 * rng.lognormal(0, 1, rows)
                values *= rng.standard_t(4, rows) if number % 2 else 1
                *above, last = map(written, values.tolist())
                held.append(is_held([*above, last]))
                for size in range(len(last) if number < FILES // 15 else 0):
                    caught.append(is_held([*above, last[:size]]))
                    if abs(float(last[:size].strip("-") or 0)) < 0.99 * abs(float(last)):
                        grave.append(caught[-1])
            rates = f"{np.mean(held):17.1%} {np.mean(caught):12.1%} {np.mean(grave):12.1%}"
            print(f"{name:14} {rows:4} {rates}")


if __name__ == "__main__":
    main()
