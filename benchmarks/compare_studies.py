"""Compare network studies with OpenDSS and pandapower.

    pip install . opendssdirect.py pandapower
    python benchmarks/compare_studies.py

Exits with 1 if a difference exceeds LIMIT.
"""

import itertools
import sys
import warnings
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import opendssdirect as dss
import pandapower
from pandapower.shortcircuit import calc_sc

from sternpunkt_sim.network import Fault, Line, Load, Neutral, Relay, Source, Study, Transformer, solve

LIMIT = 1e-6

# The other programs' transformers are banks of single-phase units: X0 = X1 with a delta, else open.
GROUPS = {
    "Dyn1": (1, "windings=2 conns=[delta wye] leadlag=lag buses=[hv mv.1.2.3.4]"),
    "Dyn11": (1, "windings=2 conns=[delta wye] leadlag=lead buses=[hv mv.1.2.3.4]"),
    "YNd1": (1, "windings=2 conns=[wye delta] leadlag=lag buses=[hv mv]"),
    "YNyn0": (1e6, "windings=2 conns=[wye wye] buses=[hv mv.1.2.3.4]"),
    "YNyn0d1": (1, "windings=3 conns=[wye wye delta] buses=[hv mv.1.2.3.4 tertiary]"),
}
FAULTS = [
    (Fault(kind="three_phase_earth", bus="end", impedance_ohm=1), "new fault.f phases=3 bus1=end r=1"),
    (
        Fault(kind="phase_phase", bus="end", phases="CA", impedance_ohm=2),
        "new fault.f bus1=end.3 bus2=end.1 r=2",
    ),
    (
        Fault(kind="two_phase_earth", bus="end", phases="AB", impedance_ohm=1),
        "new fault.f phases=2 bus1=end.1.2 r=1",
    ),
    (Fault(kind="phase_earth", bus="end", phases="B", impedance_ohm=5), "new fault.f bus1=end.2 r=5"),
    (Fault(kind="open", element="load", phases="A"), "load.a.enabled=no"),
    (Fault(kind="open", element="load", phases="BC"), "load.b.enabled=no\nload.c.enabled=no"),
]
LINE = Line(
    name="line", buses=("mv", "end"), length_km=10, z1_ohm_per_km=0.3 + 0.4j, z0_ohm_per_km=0.5 + 1.5j
)
UNIT = Transformer(
    name="t",
    buses=("hv", "mv"),
    vector_group="Dyn5",
    voltages_v=(110e3, 20e3),
    rated_va=(40e6,),
    uk_percent=(12,),
    x0_ratio=1,
)


def _own_study(group: str, fault: Fault) -> Study:
    unit = UNIT.changed(
        vector_group=group[:5], x0_ratio=GROUPS[group][0], ur_percent=0.4, uk_percent=abs(0.4 + 12j)
    )
    if group == "YNyn0d1":
        pairs = [abs(complex(0.4, reactance)) for reactance in (12, 20, 7)]
        unit = unit.changed(
            vector_group=group,
            buses=("hv", "mv", "tertiary"),
            voltages_v=(110e3, 20e3, 10e3),
            uk_percent=pairs,
        )
    if "yn" in group:
        unit = unit.changed(neutrals=("solid", 10)[-group.lower().count("n") :])
    grid = Source(name="grid", bus="hv", voltage_v=110e3, z1_ohm=0.4 + 4j, z0_ohm=1 + 8j)
    load = Load(
        name="load",
        bus="end",
        admittance_s=(0.01 - 0.003j, 0.012 - 0.003j, 0.008 - 0.003j),
        neutral=Neutral(),
    )
    line = LINE.changed(earth_uf_per_km=0.2, between_uf_per_km=0.03)
    return Study(elements=(grid, unit, line, load), relay=Relay(element="line"), fault=fault)


def _phasors(pairs: list[float]) -> np.ndarray:
    return np.array(pairs).view(complex)[:3]


def against_opendss() -> Iterator[float]:
    """Complex voltages on three buses and currents into the transformer and the line."""
    for (group, (_, wiring)), (fault, commands) in itertools.product(GROUPS.items(), FAULTS):
        count = 3 if "tertiary" in wiring else 2
        script = f"""clear
            set defaultbasefrequency=50
            new circuit.c bus1=hv basekv=110 z1=[0.4 4] z0=[1 8]
            new transformer.t {wiring} kvs={[110, 20, 10][:count]} kvas={[40000] * count}
            ~ %rs={[0.2] * count} xhl=12 xht=20 xlt=7 ppm_antifloat=0.001
            new reactor.n phases=1 bus1=mv.4 r=10 x=0
            new line.l bus1=mv bus2=end length=10 r1=0.3 x1=0.4 r0=0.5 x0=1.5 c1=290 c0=200
            new load.a phases=1 bus1=end.1 model=2 kv=10 kw=1000 kvar=300
            new load.b phases=1 bus1=end.2 model=2 kv=10 kw=1200 kvar=300
            new load.c phases=1 bus1=end.3 model=2 kv=10 kw=800 kvar=300
            {commands}
            set tolerance=1e-10 maxiterations=100
            solve"""
        for command in script.splitlines():
            dss.Text.Command(command.strip())
        state, differences = solve(_own_study(group, fault)).final, []
        for bus in ("hv", "mv", "end"):
            dss.Circuit.SetActiveBus(bus)
            differences.append((state.buses[bus], _phasors(dss.Bus.Voltages())))
        for element, terminal in (("transformer.t", ("t", "hv")), ("line.l", ("line", "mv"))):
            dss.Circuit.SetActiveElement(element)
            differences.append((state.terminals[terminal].currents, _phasors(dss.CktElement.Currents())))
        yield max(abs(own - other).max() / abs(other).max() for own, other in differences)


def against_pandapower() -> Iterator[float]:
    """Initial short-circuit currents after IEC 60909, whose factors c and K_T go into our data."""
    voltage_factor = 1.1
    correction = 0.95 * voltage_factor / (1 + 0.6 * 0.12)
    grid_ohm = voltage_factor * 110e3**2 / 3000e6 * (0.1 + 1j) / abs(0.1 + 1j)
    grid = Source(
        name="grid", bus="hv", voltage_v=voltage_factor * 110e3, z1_ohm=grid_ohm, z0_ohm=2 * grid_ohm
    )
    elements = (grid, UNIT.changed(uk_percent=12 * correction), LINE)

    net = pandapower.create_empty_network(f_hz=50)
    buses = {name: pandapower.create_bus(net, kv) for name, kv in (("hv", 110), ("mv", 20), ("end", 20))}
    pandapower.create_ext_grid(net, buses["hv"], s_sc_max_mva=3000, rx_max=0.1, x0x_max=2, r0x0_max=0.1)
    pandapower.create_transformer_from_parameters(
        net,
        buses["hv"],
        buses["mv"],
        40,
        110,
        20,
        vkr_percent=0,
        vk_percent=12,
        pfe_kw=0,
        i0_percent=0,
        shift_degree=150,
        vector_group="Dyn",
        vk0_percent=12,
        vkr0_percent=0,
        mag0_percent=1e9,
        mag0_rx=0,
        si0_hv_partial=0.5,
    )
    pandapower.create_line_from_parameters(
        net,
        buses["mv"],
        buses["end"],
        10,
        0.3,
        0.4,
        0,
        1,
        r0_ohm_per_km=0.5,
        x0_ohm_per_km=1.5,
        c0_nf_per_km=0,
    )
    for theirs, kind in (("3ph", "three_phase"), ("2ph", "phase_phase"), ("1ph", "phase_earth")):
        calc_sc(net, fault=theirs, case="max")
        for bus, index in buses.items():
            fault = solve(
                Study(elements=elements, relay=Relay(element="grid"), fault=Fault(kind=kind, bus=bus))
            ).final.fault
            assert fault is not None
            yield abs(abs(fault.currents).max() / (1e3 * net.res_bus_sc.ikss_ka[index]) - 1)


def main() -> int:
    warnings.simplefilter("ignore", FutureWarning)  # pandapower's use of pandas
    passed = True
    for package, cases in (("opendssdirect.py", against_opendss), ("pandapower", against_pandapower)):
        differences = list(cases())
        print(f"{package} {version(package)}: {len(differences)} cases, differing by {max(differences):.1e}")
        passed &= all(difference < LIMIT for difference in differences)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
