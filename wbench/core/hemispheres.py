"""The one rule for which side of the head a channel is on."""

from collections.abc import Mapping, Sequence

from wbench.core.names import SCALP, are_referential, contact, electrodes_of

LEFT = "left"
RIGHT = "right"
NO_SIDE = ""  # on the midline, across it, or unknown


def _number(electrode: str) -> int:
    """Odd on the left and even on the right. It is 0 on the midline and off the scalp."""
    place = contact(electrode) if electrode.upper() in SCALP else None
    return place[1] if place else 0


def _only(sides: set[str]) -> str:
    return sides.pop() if len(sides) == 1 else NO_SIDE


def scalp_sides(names: Sequence[str]) -> list[str]:
    """Each scalp channel's side. A pair with one electrode on the midline has the side of the other."""
    sides = []
    for electrodes in electrodes_of(names):
        numbers = [number for number in map(_number, electrodes) if number]
        sides.append(_only({LEFT if number % 2 else RIGHT for number in numbers}))
    return sides


def _mirrored(electrode: str) -> str:
    number = _number(electrode)
    if not number:
        return electrode
    opposite = number + 1 if number % 2 else number - 1
    return electrode.removesuffix(str(number)) + str(opposite)


def mirror_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Each left scalp channel whose mirror image is among the names, with that.

    A pair's image may be the other way round, unless another pair has it the same way.
    """
    by_electrodes = dict(zip(electrodes_of(names), names, strict=True))
    sides = dict(zip(names, scalp_sides(names), strict=True))
    images = {
        name: tuple(map(_mirrored, electrodes))
        for electrodes, name in by_electrodes.items()
        if sides[name] == LEFT
    }
    pairs = []
    for name, image in images.items():
        if image in by_electrodes:
            pairs.append((name, by_electrodes[image]))
        elif image[::-1] in by_electrodes and image[::-1] not in images.values():
            pairs.append((name, by_electrodes[image[::-1]]))
    return pairs


def _shaft(electrode: str) -> str:
    place = contact(electrode)
    return place[0] if place else electrode.upper()


def shafts_of(names: Sequence[str]) -> list[tuple[str, ...]]:
    """The shaft, strip or grid of each of a channel's contacts. A reference that all share is none of them."""
    shafts = []
    for electrodes, is_referential in zip(electrodes_of(names), are_referential(names), strict=True):
        contacts = electrodes[:1] if is_referential else electrodes
        shafts.append(tuple(map(_shaft, contacts)))
    return shafts


def sides_by_name(names: Sequence[str]) -> dict[str, str]:
    """Each shaft's side as the contacts' names give it, or nothing if they leave any doubt.

    An L may also mean lateral. So names count only if every shaft's starts with L or R, and some shaft has a twin
    on the other side, as LA has RA.
    """
    shafts = list(dict.fromkeys(shaft for channel in shafts_of(names) for shaft in channel))
    has_twins = any(shaft.startswith("L") and f"R{shaft[1:]}" in shafts for shaft in shafts)
    if not has_twins or not all(shaft.startswith(("L", "R")) for shaft in shafts):
        return {}
    return {shaft: LEFT if shaft.startswith("L") else RIGHT for shaft in shafts}


def contact_sides(names: Sequence[str], shaft_sides: Mapping[str, str]) -> list[str]:
    """Each intracranial channel's side, given that of each shaft."""
    return [_only({shaft_sides.get(shaft, NO_SIDE) for shaft in shafts}) for shafts in shafts_of(names)]


def mirror_contacts(names: Sequence[str]) -> list[tuple[str, str]]:
    """Each intracranial channel on a left shaft whose twin on the right is among the names, as LA1-LA2 and RA1-RA2."""
    by_contacts = dict(zip(electrodes_of(names), names, strict=True))
    sides = dict(zip(names, contact_sides(names, sides_by_name(names)), strict=True))
    pairs = []
    for contacts, name in by_contacts.items():
        twins = tuple("R" + each[1:] if each.startswith("L") else each for each in contacts)
        if sides[name] == LEFT and by_contacts.get(twins, name) != name:
            pairs.append((name, by_contacts[twins]))
    return pairs
