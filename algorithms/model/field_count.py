"""Count the fields of a protobuf message without parsing it.

Parsing takes hundreds of bytes for a field that has two in the file, so a file's size alone does
not bound the memory.
"""

from typing import Any

MAX_FIELDS = 100_000  # A shipped model has under 10,000.
MAX_DEPTH = 16

_VARINT, _FIXED_64, _DELIMITED, _FIXED_32 = 0, 1, 2, 5  # protobuf's wire types
_MAX_VARINT_BYTES = 10


def check_field_count(content: bytes, descriptor: Any) -> None:
    """Raise ValueError if a message of this descriptor is past a limit, or is malformed."""
    count, place = 0, 0
    # Each message is listed with the offset at which it ends.
    open_messages = [(descriptor, len(content))]
    while open_messages:
        message, end = open_messages[-1]
        if place > end:
            raise ValueError("A field runs past the end of its message.")
        if place == end:
            open_messages.pop()
            continue
        tag, place = _read_varint(content, place)
        field, wire_type = message.fields_by_number.get(tag >> 3), tag & 7
        count += 1
        if wire_type == _VARINT:
            _, place = _read_varint(content, place)
        elif wire_type in (_FIXED_32, _FIXED_64):
            place += 4 if wire_type == _FIXED_32 else 8
        elif wire_type == _DELIMITED:
            length, place = _read_varint(content, place)
            if field and field.message_type:
                open_messages.append((field.message_type, place + length))
            else:
                place += length
                count += length if field and _may_be_packed_varints(field) else 0
        else:
            raise ValueError("A field is of no known type.")
        if count > MAX_FIELDS or len(open_messages) > MAX_DEPTH:
            raise ValueError("The message has too many fields, or is nested too deeply.")


def _may_be_packed_varints(field: Any) -> bool:
    """Tell whether a field may hold packed varints, whose every byte can parse into eight."""
    as_stored = field.TYPE_STRING, field.TYPE_BYTES, field.TYPE_FLOAT, field.TYPE_DOUBLE
    return field.type not in as_stored


def _read_varint(content: bytes, place: int) -> tuple[int, int]:
    """Give the number that starts at `place`, and the place after it."""
    value = 0
    for index, byte in enumerate(content[place : place + _MAX_VARINT_BYTES]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, place + index + 1
    raise ValueError("A number is cut off.")
