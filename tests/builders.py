"""Files in the formats that TrueLead does not write, built from their specifications."""

import binascii
import struct

import numpy as np

DEFAULT_HUFFMAN = "default"
# Prefix, bits in all, mode and value. Table 1 holds small values and a switch; table 2 holds literals.
CUSTOM_TABLES = [
    [("0", 1, 1, 0), ("100", 3, 1, 1), ("101", 3, 1, -1), ("110", 3, 0, 2)],
    [("01", 18, 1, 0), ("1", 1, 0, 1)],
]


def _default_bits(value):
    if abs(value) <= 8:
        return "1" * abs(value) + ("0" + "01"[value < 0] if value else "0")
    return f"1111111110{value & 0xFF:08b}" if abs(value) < 128 else f"1111111111{value & 0xFFFF:016b}"


def _custom_bits(value):
    return {0: "0", 1: "100", -1: "101"}.get(value) or f"11001{value & 0xFFFF:016b}1"


def _lead_bytes(counts, differences, huffman):
    values = np.concatenate([counts[:differences], np.diff(counts, differences)])
    if not huffman:
        return values.astype("<i2").tobytes()
    bits = "".join(map(_default_bits if huffman == DEFAULT_HUFFMAN else _custom_bits, values.tolist()))
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def with_checksum(body):
    return struct.pack("<H", binascii.crc_hqx(body, 0xFFFF)) + body


def scp(counts, differences=0, huffman=None, flags=0, bimodal=0, starts=(0,) * 8):
    """From the counts, in µV, of I, II and V1 to V6."""
    leads = [_lead_bytes(row, differences, huffman) for row in counts]
    sections = {
        1: b"\x02\x03\x0042\x00\xff\x00\x00",
        3: bytes([8, 0x44 | flags])
        + b"".join(
            struct.pack("<IIB", start + 1, start + counts.shape[1], code)
            for code, start in enumerate(starts, 1)
        ),
        6: struct.pack("<HHBB8H", 1000, 2000, differences, bimodal, *map(len, leads)) + b"".join(leads),
    }
    if huffman == DEFAULT_HUFFMAN:
        sections[2] = struct.pack("<H", 19999)
    elif huffman:
        sections[2] = struct.pack("<H", len(huffman)) + b"".join(
            struct.pack("<H", len(table))
            + b"".join(
                struct.pack("<BBBhI", len(prefix), *rest, int(prefix[::-1], 2)) for prefix, *rest in table
            )
            for table in huffman
        )

    def section(number, data):
        return with_checksum(struct.pack("<HIBB6s", number, 16 + len(data), 20, 20, b"SCPECG") + data)

    pointers, body = struct.pack("<HII", 0, 136, 7), b""
    for number in range(1, 12):
        block = section(number, sections[number]) if number in sections else b""
        pointers += struct.pack("<HII", number, len(block), 143 + len(body) if block else 0)
        body += block
    return with_checksum(struct.pack("<I", 142 + len(body)) + section(0, pointers) + body)


def ishne(counts, claimed=None):
    header = bytearray(522)
    struct.pack_into("<8sH4i", header, 0, b"ISHNE1.0", 0, 0, claimed or counts.shape[1], 522, 522)
    struct.pack_into("<h8h", header, 156, 8, 5, 6, *range(11, 17))
    struct.pack_into("<8h", header, 206, *[1000] * 8)
    struct.pack_into("<h", header, 272, 500)
    return bytes(header) + counts.T.astype("<i2").tobytes()


def _tagged(tag, value):
    size = bytes([len(value)]) if len(value) < 128 else b"\x84" + struct.pack(">I", len(value))
    return bytes([tag]) + size + value


def mfer(counts, order=">", block=1, frames=1, open_ended=False):
    """From the counts, in µV, of I, II and V1 to V6. A dominant beat comes first."""

    def frame(rows):
        blocks = rows.reshape(8, -1, block).transpose(1, 0, 2)
        return _tagged(0x06, struct.pack(f"{order}I", len(blocks))) + _tagged(
            0x1E, blocks.astype(f"{order}i2").tobytes()
        )

    leads = [_tagged(0x09, bytes([number + 1])) for number in range(8)]
    return b"".join(
        [
            _tagged(0x40, b"MFR ".ljust(32)),
            _tagged(0x01, bytes([order == "<"])),
            _tagged(0x81, b"Sample^^Pat"),
            _tagged(0x82, b"42"),
            _tagged(0x83, struct.pack(f"{order}BHHBB", 70, 0, 1950, 3, 4)),
            _tagged(0x84, b"\2"),
            _tagged(0x85, struct.pack(f"{order}H5B", 2021, 5, 6, 7, 8, 9)),
            _tagged(0x0B, struct.pack(f"{order}BbH", 1, -3, 2)),
            _tagged(0x0C, struct.pack(f"{order}BbH", 0, -9, 1000)),
            _tagged(0x04, struct.pack(f"{order}H", block)),
            _tagged(0x05, b"\x08"),
            *(
                bytes([0x3F, number]) + (b"\x80" + lead + b"\0\0" if open_ended else b"\3" + lead)
                for number, lead in enumerate(leads)
            ),
            _tagged(0x08, b"\x09"),
            frame(counts[:, :500]),
            _tagged(0x08, b"\x01"),
            *map(frame, np.split(counts, frames, axis=1)),
            b"\x80",
        ]
    )
