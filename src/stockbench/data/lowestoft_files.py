"""Which files of a folder are Lowestoft's, and what each of them holds."""

import re
from pathlib import Path

from stockbench.errors import InputError, listed, warn

NAMES = {
    "survey": ("survey", "surveys", "fleet", "tun", "tuning", "ef"),
    "catch_numbers": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "weight": ("sw", "west"),
    "maturity": ("mo", "matprop"),
}
SUFFIXES = (".dat", ".txt")
YEARS = r"[12]\d{3}[\s,]+[12]\d{3}"
AGES = r"-?\d\d?[\s,]+-?\d\d?"
REMARK = r"[\s,]*([^\d\s,.].*)?"
OPENINGS = {
    "survey": (".*", ".*", YEARS, r"\d([\s,]+[-\d.]+){3}", AGES),
    "table": (r"\d.*", YEARS, AGES, r"\d"),
}
"""The lines that follow the title."""


def layout_of(path: Path) -> str | None:
    """By its first lines, whether a file is Lowestoft's "survey" file or a "table" by age."""
    try:
        with path.open("rb") as file:
            text = file.read(4000).replace(b"\0", b"").decode("latin-1")
    except OSError:
        return None  # Whoever reads it will say why it cannot be opened.
    lines = [line.partition("#")[0].strip()[:200] for line in re.split(r"\r\n?|\n", text)[1:]]
    lines = [line for line in lines if line]
    for layout, forms in OPENINGS.items():
        pairs = list(zip(forms, lines, strict=False))
        if len(pairs) == len(forms) and all(re.fullmatch(a + REMARK, b) for a, b in pairs):
            return layout
    return None


def _matches(folder: Path, kind: str) -> list[Path]:
    """By the last word of the name or, as in hadivcn.dat, by its last letters and the content."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.casefold() in SUFFIXES and not path.name.startswith(".")
    ]
    named = [path for path in files if re.split(r"[\W_]", path.stem.casefold())[-1] in NAMES[kind]]
    layout = "survey" if kind == "survey" else "table"
    glued = [path for path in files if path.stem.casefold().endswith(NAMES[kind])]
    found = named or [path for path in glued if layout_of(path) == layout]
    if kind == "survey" and not found:
        return [path for path in files if layout_of(path) == layout]
    return found


def is_lowestoft(path: Path) -> bool:
    """A note named survey.txt beside JABBA's files does not make a folder so."""
    if not path.is_dir():
        return path.is_file() and layout_of(path) is not None
    jabba = any(path.glob("*[cC][pP][uU][eE]*.[cC][sS][vV]"))
    return not jabba and any(_matches(path, kind) for kind in NAMES)


def find_files(path: Path, needed: str) -> dict[str, Path]:
    """By what each holds. `path` is the folder, or the survey file to read with those beside it."""
    folder = path if path.is_dir() else path.parent
    found = {kind: matches for kind in NAMES if (matches := _matches(folder, kind))}
    if not path.is_dir():
        if layout_of(path) != "survey":
            raise InputError(f"{path}: this is one of a set of Lowestoft files. Give its folder.")
        found["survey"] = [folder / path.name]
    if needed not in found:
        raise InputError(
            f"{folder}: there is no {NAMES[needed][0]}.dat beside its Lowestoft files."
            + (" If there is no index, give catch_only=True." if needed == "survey" else "")
        )
    for kind, matches in found.items():
        if len(matches) > 1:
            names = listed(match.name for match in matches)
            mend = "Give that file in the place of the folder." if kind == "survey" else "Keep one."
            raise InputError(f"{folder}: {names} could each be {NAMES[kind][0]}.dat. {mend}")
    paths = {kind: matches[0] for kind, matches in found.items()}
    others = set(folder.glob("[!.]*")) - set(paths.values())
    endings = (*SUFFIXES, ".csv")
    if unread := sorted(other.name for other in others if other.suffix.casefold() in endings):
        warn(f"{folder}: these files were not read: {listed(unread)}.")
    return paths
