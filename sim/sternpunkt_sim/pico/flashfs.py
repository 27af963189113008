"""The littlefs file system in a Pico's flash, written from outside."""

from collections.abc import Mapping

from littlefs import LittleFS, UserContext

_BLOCK = 4096
_BLOCKS = 352  # MicroPython's RPI_PICO build keeps its files in the last 1408 KiB
START = 2 * 1024 * 1024 - _BLOCKS * _BLOCK


def image(files: Mapping[str, bytes]) -> bytes:
    context = UserContext(_BLOCKS * _BLOCK)
    system = LittleFS(context, block_size=_BLOCK, block_count=_BLOCKS, prog_size=256, disk_version=0x00020000)
    for path, data in files.items():
        if folder := path.rpartition("/")[0]:
            system.makedirs(folder, exist_ok=True)
        with system.open(path, "wb") as file:
            file.write(data)
    return bytes(context.buffer)
