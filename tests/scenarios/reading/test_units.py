import pytest

from cogenloop.scenarios.loader import load
from cogenloop.scenarios.reading.cells.quantities import converter
from cogenloop.scenarios.reading.cells.stated_units import header_unit
from cogenloop.scenarios.reading.problem import Unreadable
from tests.scenarios.reading.advice import hourly, means, read
from tests.scenarios.support import fault_of, read_demand

VALUES = [2000, 1000, 3000]


@pytest.mark.parametrize(
    ("what", "header", "value", "expected"),
    [
        ("power", "ConsumptionkWh", 1000, 1),
        ("power", "consumptionkwh", 1000, 1),
        ("power", "Load_kW_total", 1000, 1),
        ("power", "KW_LOAD", 1000, 1),
        ("power", "LoadW", 1e6, 1),
        ("power", "P/kW", 1000, 1),
        ("power", "Q/GJ", 3.6, 1),
        ("power", '"Load (kW, measured)"', 1000, 1),
        ("power", '"Нагрузка, кВт"', 1000, 1),
        ("power", "Heat [Gcal]", 10, 11.63),
        ("power", "Heat (MMBtu/hr)", 3.412142, 1),
        ("power", "Heat in kWh per day", 24_000, 1),
        ("air", "TempF", 212, 100),
        ("air", "Temp_F_avg", 32, 0),
        ("air", "air in degrees Fahrenheit at 2 m", 50, 10),
        ("flow", "Flow (l/h)", 90_000, 25),
        ("flow", "Volume [m³]", 90, 25),
        ("price", "Hinta (snt/kWh)", 10, 100),
        ("price", "Pris (öre/kWh)", 10, 100),
        ("price", "Preis [Rp./kWh]", 10, 100),
        ("price", "price_eur_per_kwh", 0.1, 100),
        ("price", "Gas [$/GJ]", 10, 36),
        ("price", "NBP p/therm", 293.071, 100),
    ],
)
def test_the_advice_on_a_headers_unit_gives_the_right_value(write, what, header, value, expected):
    assert means(write, hourly(f"time,{header}", [value] * 3), what) == pytest.approx([expected] * 3, rel=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "BHKW",
        "Q_therm",
        "Boiler 500kW",
        "CHP (25 MW)",
        "Load [total]",
        "Load [DK1]",
        "Load [p.u.]",
        "load(t)",
        "power_in",
    ],
)
def test_words_that_are_no_units_pass(write, header):
    assert means(write, hourly(f"time,{header}", VALUES)) == VALUES


@pytest.mark.parametrize(
    ("what", "header"),
    [
        ("power", "Load [1000 kW]"),
        ("power", "Load in 1000 kWh"),
        ("power", "需要(万kW)"),
        ("power", "Load (kVA)"),
        ("power", "Heat [RT1x]"),
        ("power", "Sun (W/m²)"),
        ("power", "Solar [kW/kWp]"),
        ("power", "Load [%]"),
        ("air", "T (in 0.1 degrees Celsius)"),
        ("flow", "Flow GPM"),
        ("price", "Gas [€/m³]"),
        ("price", "gas_eur_m3"),
        ("price", "Price [kEUR/MWh]"),
        ("price", "Price (cents)"),
        ("price", "Price (xyz/kWh)"),
        ("price", "Strompreis_kWh"),
    ],
)
def test_a_unit_that_is_not_understood_is_asked_about_without_a_guess(write, what, header):
    assert "the header says" in fault_of(read, write, hourly(f"time,{header}", [20] * 3), what)


def test_a_multiple_of_a_unit_may_be_given(write):
    assert means(write, hourly("time,T (0.1 °C)", [15, 25, 35]), "air", unit="0.1 °C") == [1.5, 2.5, 3.5]


def test_a_setting_that_names_no_money_leaves_the_headers_cents(write):
    content = hourly("time,Hinta (snt/kWh)", [10] * 3)
    assert means(write, content, "price", unit="/kWh") == [100] * 3
    assert means(write, content, "price", unit="EUR/kWh") == [10_000] * 3


@pytest.mark.parametrize(
    ("above", "between", "below"),
    [
        ("# Units: time in UTC, load in kW, air in °F\n", "", ""),
        ('# {"units": {"time": "UTC", "load": "kW"}, "capacity": 500}\n', "", ""),
        ("# load, other in kW\n", "", ""),
        ("# All values in kW\n", "", ""),
        ("Demand of the town (kW)\n", "", ""),
        ("Meter,17\nEinheit,kW\nRows,3\n", "", ""),
        ("Unit,kW,°F\nSite,A,A\n", "", ""),
        (",kW,°F\n", "", ""),
        ("", "yyyy-mm-dd hh:mm,kW,°F\n", ""),
        ("", "Unit,kW,°F\n", ""),
        ("TOA5,logger,CR1000\n", "TS,kW,Deg F\n,Avg,Smp\n", ""),
        ("", "Description,The town's demand,Outdoors\nUnit,kW,°F\n", ""),
        ("", "# load: kW\n", ""),
        ("", "", "load: what the town takes (kW)\nair: dry bulb (°F)\n"),
    ],
)
def test_a_unit_may_stand_anywhere_around_the_header(write, above, between, below):
    header, _, rows = hourly("time,load,air", [f"{value},50" for value in VALUES]).partition("\n")
    content = f"{above}{header}\n{between}{rows}{below}"
    assert means(write, content, column="load", knows=["holds for this column"]) == [2, 1, 3]


@pytest.mark.parametrize(
    "remark", ["# other in kW", "A boiler of 500 kW", "Capacity (kW),500", "Auswertung KW 3", "# air in °F", "Unit,MW"]
)
def test_remarks_on_other_things_pass(write, remark):
    assert means(write, hourly(f"{remark}\ntime,load,other", [f"{v},1" for v in VALUES]), column="load") == VALUES


def test_unclear_remarks_are_asked_about(write):
    for remark in ("# air: in 0.1 graden Celsius", "# air (0.1 °C)", "# air (10 K)"):
        assert "not a known unit" in fault_of(read, write, hourly(f"{remark}\ntime,air", [15] * 3), "air")
    assert "both 'kW' and 'MW'" in fault_of(read, write, hourly("# heat in kW, power in MW\ntime,load", VALUES))
    assert "'Zork', which is not a known unit" in fault_of(read, write, hourly("Unit,Zork\ntime,load", VALUES))


def test_a_column_of_units(write):
    assert means(write, hourly("time,value,unit", [f"{value},kW" for value in VALUES])) == [2, 1, 3]
    assert "several units" in fault_of(read, write, hourly("time,value,unit", ["1,MW", "900,kW", "1,MW"]))


def test_advice_keeps_the_settings_already_given(write):
    content = hourly("time,load [kW],other", ["2000,0", ",0", "3000,0"], first=1)
    assert means(write, content, column="load", timezone="Etc/GMT-1") == [2, 2, 3]


@pytest.mark.parametrize(
    ("key", "header", "unit", "expected"),
    [
        ("co2_price_per_t", "EUA [€/t]", None, 4),
        ("co2_price_per_t", "CO2 [ct/kg]", "ct/kg", 40),
        ("fuels.gas.price_per_mwh", "Gas [ct/kWh]", "ct/kWh", 40),
        ("grid.reserve_mw", "Reserve [kW]", "kW", 0.004),
        ("units.tie.imbalance_price_per_mwh", "reBAP [€/kWh]", "€/kWh", 4000),
        ("units.heat_pump.cop.source_c", "Sea [°F]", "°F", -140 / 9),
        ("units.heat_pump.cop", "COP [-]", None, 4),
    ],
)
def test_the_units_of_fuels_carbon_reserve_and_heat_pumps(write, key, header, unit, expected):
    def loaded(header, **settings):
        cop = {"units.heat_pump.cop": None} if key.endswith("cop") else {}
        reference = {"file": write("data.csv", f"time,{header}\n2026-03-09,4\n2026-03-10,4\n"), **settings}
        return load("town", [*(f"{name}=null" for name in cop), "time.duration=2h", f"{key}={reference}"])

    assert loaded(header, **{"unit": unit} if unit else {}).profiles()[key.removeprefix("units.")].at(0) == (
        pytest.approx(expected)
    )
    assert "may be the wrong column" in fault_of(loaded, "Flow [kg/s]")
    if unit:
        assert "the header says" in fault_of(loaded, header)


@pytest.mark.parametrize(
    ("header", "key", "value", "expected"),
    [
        ("Diameter [mm]", "diameter_m", 300, 0.3),
        ("LengthKm", "length_m", 1.5, 1500),
        ("D (in)", "diameter_m", 10, 0.254),
        ("U [W/mK]", "loss_w_per_m_k", 0.3, 0.3),
        ("flow_l_per_h", "flow_kg_per_s", 7200, 2),
        ("Head (bar)", "head_max_kpa", 6, 600),
        ("Cooling [°F]", "design_delta_k", 54, 30),
    ],
)
def test_single_values_convert_to_a_keys_unit(header, key, value, expected):
    assert converter(header_unit(header, key), key)(value) == pytest.approx(expected)


def test_a_unit_of_another_quantity_converts_nothing(write):
    assert header_unit("d_in", "diameter_m") is None
    with pytest.raises(Unreadable, match="'kWh' is not a unit for heat_mw"):
        converter("kWh", "heat_mw")
    assert "'m3' is not a unit for p_mw" in fault_of(read_demand, write, hourly("time,load", [1] * 4), unit="m3")
