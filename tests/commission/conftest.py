"""Simulated plants to commission."""

import dataclasses

import pytest

from sternpunkt.bundle import EXAMPLES
from sternpunkt.commission import commission, observe
from sternpunkt.settings import load_settings
from sternpunkt_sim.engines import open_engine
from sternpunkt_sim.network import load_study
from sternpunkt_sim.waveform import study_record

ROLES = {role: role for role in ("ua", "ub", "uc", "ia", "ib", "ic", "un", "in")}


class Plant:
    def __init__(self, nameplate, study, engine):
        self.path = EXAMPLES / "commission" / f"{nameplate}.toml"
        self.nameplate = load_settings(self.path)
        self.study = load_study(EXAMPLES / "studies" / f"{study}.toml").with_waveform(sample_rate_hz=1600)
        self.engine = engine

    def healthy(self, **waveform):
        return study_record(
            dataclasses.replace(self.study, fault=None).with_waveform(duration_s=0.6, **waveform)
        )

    def faulted(self, **fault):
        study = dataclasses.replace(self.study, fault=type(self.study.fault)(**fault))
        return study_record(study.with_waveform(duration_s=0.3))

    def observe(self, records):
        return [observe(record, self.nameplate, ROLES) for record in records]

    def commission(self, healthy, outside=(), **options):
        return commission(
            self.nameplate, self.observe(healthy), self.observe(outside), self.engine, **options
        )

    @staticmethod
    def rewired(record, **inputs):
        """`ia=(-1, "ib")` feeds the input ia with minus phase B's current."""
        values = {channel.name: channel.values for channel in record.channels}
        values |= {role: factor * values[source] for role, (factor, source) in inputs.items()}
        channels = [dataclasses.replace(channel, values=values[channel.name]) for channel in record.channels]
        return dataclasses.replace(record, channels=channels)


@pytest.fixture(scope="session")
def cpython():
    with open_engine("cpython") as engine:
        yield engine


@pytest.fixture
def generator(cpython):
    return Plant("generator-50kva", "generator-shorted-turns", cpython)


@pytest.fixture
def feeder(cpython):
    return Plant("feeder", "feeder-earth-fault", cpython)
