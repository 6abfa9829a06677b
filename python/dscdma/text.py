"""Other people's text, made safe to print."""


def escaped(text: str | bytes, *, keep: str = "", also: str = "") -> str:
    """With \\xNN for each UTF-8 byte of what is not printable, unless it is one to `keep`, and of
    the characters in `also`. It can then neither start a line nor steer or reorder a terminal."""
    if isinstance(text, bytes):
        text = text.decode("utf-8", "surrogateescape")
    return "".join(
        each if each in keep or (each.isprintable() and each not in also) else _hex(each)
        for each in text
    )


def _hex(character: str) -> str:
    is_stray_byte = "\udc80" <= character <= "\udcff"
    data = character.encode("utf-8", "surrogateescape" if is_stray_byte else "surrogatepass")
    return "".join(f"\\x{byte:02x}" for byte in data)
