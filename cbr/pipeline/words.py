"""Times, counts and shares as a sentence gives them."""

from collections.abc import Sequence


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def share(part: float) -> str:
    if 0 < part < 0.001:
        return "under 0.1%"
    return f"{part:.1%}" if part < 0.095 else f"{part:.0%}"


def listed(parts: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def centile(value: float) -> str:
    """Such as "at the 23rd centile". The reference has too few people to say more about its ends."""
    if not 1 <= value <= 99:
        return "under the 1st centile" if value < 1 else "over the 99th centile"
    # Rounded down, so that 4.6 is not called the 5th beside a limit of 5.
    whole = int(value)
    ending = "th" if whole // 10 == 1 else {1: "st", 2: "nd", 3: "rd"}.get(whole % 10, "th")
    return f"at the {whole}{ending} centile"
