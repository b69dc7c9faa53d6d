"""Encrypting the entries of a store with AES-GCM, under a key that only the ECG's own file gives."""

import hashlib
import secrets

_NONCE_BYTES = 12


def encrypt(plain: bytes, key: bytes) -> bytes:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM  # most launches never need it

    nonce = secrets.token_bytes(_NONCE_BYTES)
    return nonce + AESGCM(key).encrypt(nonce, plain, None)


def decrypt(stored: bytes, key: bytes) -> bytes | None:
    """Return None for another key, or if the entry has been changed."""
    from cryptography.exceptions import InvalidTag
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    try:
        return AESGCM(key).decrypt(stored[:_NONCE_BYTES], stored[_NONCE_BYTES:], None)
    except (InvalidTag, ValueError):
        return None


def name_and_key(secret: str) -> tuple[bytes, bytes]:
    """Return the name under which an entry is stored, and its key. Neither gives the other."""
    digest = hashlib.sha512(secret.encode()).digest()
    return digest[:32], digest[32:]
