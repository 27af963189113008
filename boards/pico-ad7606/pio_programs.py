"""The two PIO programs. `rp2.asm_pio` supplies the names of the instructions."""

# ruff: noqa: F821
# mypy: disable-error-code="name-defined,index,func-returns-value,attr-defined,call-overload"

import rp2

PACER_CYCLES = 64


@rp2.asm_pio(set_init=rp2.PIO.OUT_HIGH)
def pacer() -> None:
    """A square wave on CONVST. Its rising edge starts a conversion of all eight channels."""
    set(pins, 0)[31]
    set(pins, 1)[31]


@rp2.asm_pio(
    sideset_init=(rp2.PIO.OUT_HIGH, rp2.PIO.OUT_HIGH),  # type: ignore[arg-type]
    autopush=True,
    push_thresh=16,
    fifo_join=rp2.PIO.JOIN_RX,
)
def reader() -> None:
    """Side-set bit 0 is CS and bit 1 is SCLK. Input pin 0 is DOUTA and pin 1 is BUSY.

    The fall of CS puts out the first bit and each rise of SCLK the next. A bit is read as SCLK
    falls, 125 ns later; the ADC needs at most 34 ns.
    """
    wait(1, pin, 1).side(0b11)
    wait(0, pin, 1).side(0b11)
    set(y, 7).side(0b10)
    label("word")
    set(x, 15).side(0b10)
    label("bit")
    in_(pins, 1).side(0b00)
    jmp(x_dec, "bit").side(0b10)
    jmp(y_dec, "word").side(0b10)
