"""Where a setting is written, for a message that names the line to change."""

import tomlkit


def name_table(segment: str, *keys: str) -> str:
    """The header of a segment's own table, which holds whatever the closing's says.

    >>> name_table("Motor liability", "large_claims")
    '[segments."Motor liability".large_claims]'
    """
    return f"[{tomlkit.key(['segments', segment, *keys]).as_string()}]"
