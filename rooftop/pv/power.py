"""From the irradiance on panels to AC power, by pvlib's models.

They are those of a pvlib ModelChain with the physical incidence model, Sandia cell temperature, and the
PVWatts module, losses and inverter. pvlib itself is asked once for each model's curve, and a kernel
applies the curves to every array and hour.
"""

from dataclasses import dataclass

import numpy as np
import pvlib

from rooftop.arrays import Bools, Floats, Ints
from rooftop.compiled import vector_kernel
from rooftop.physics.arranged_sky import Hours
from rooftop.physics.irradiation import PlaneOfArray
from rooftop.pv.config import Config

GLASS_STEPS = 1024


@dataclass(frozen=True)
class PowerModel:
    """All powers are shares of the panels' rating."""

    glass: Floats  # share of the beam that passes, by cosine of incidence
    cool_dc: Floats  # each hour's DC per W/m², were the cells as warm as the air
    heating_dc: Floats  # (flush or racked, hour): its change for each W/m² that heats them
    inverter: Floats  # coefficients of AC in DC, from the square down, and then the most AC

    def convert(self, poa: PlaneOfArray, is_racked: Bools, hours: Hours) -> tuple[Floats, Floats]:
        """kW for each kWp in every daylight hour, and kWh for each kWp in every month."""
        power, months = np.empty_like(poa.hourly_w_m2), np.zeros((len(is_racked), 12))
        curves = self.cool_dc, self.heating_dc, is_racked.astype(np.int64), self.inverter
        _convert(poa.hourly_w_m2, poa.through_glass_w_m2, *curves, hours, power, months)
        return power, months


def power_model(config: Config, temp_air: Floats, wind_speed: Floats) -> PowerModel:
    """For hours with these temperatures and winds."""
    system = config.system

    def dc_per_w_m2(temp_cell: Floats) -> Floats:
        dc = pvlib.pvsystem.pvwatts_dc(1.0, temp_cell, 1.0, config.module.temperature_coefficient)
        return dc * (1 - system.losses)

    def heating_dc(model: str) -> Floats:  # both models are linear
        parameters = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][model]
        hot = pvlib.temperature.sapm_cell(1000.0, temp_air, wind_speed, **parameters)
        return (dc_per_w_m2(hot) - dc_per_w_m2(temp_air)) / 1000

    # Between its cut-in and its limit, the PVWatts inverter is a parabola.
    max_ac = 1 / system.dc_ac_ratio
    dc = np.array([0.2, 0.5, 0.8]) * max_ac
    ac = pvlib.inverter.pvwatts(dc, max_ac / system.inverter_efficiency, system.inverter_efficiency)
    curves = (
        pvlib.iam.physical(np.degrees(np.arccos(np.linspace(0, 1, GLASS_STEPS)))),
        dc_per_w_m2(temp_air),
        [heating_dc(system.flush_thermal_model), heating_dc(system.rack_thermal_model)],
        [*np.polyfit(dc, ac, 2), max_ac],
    )
    return PowerModel(*(np.array(curve, np.float32) for curve in curves))


@vector_kernel
def _convert(
    plane_w_m2: Floats, effective_w_m2: Floats, cool_dc: Floats, heating_dc: Floats, mounting: Ints, inverter: Floats,
    hours: Hours, power: Floats, months: Floats,
) -> None:  # fmt: skip
    square, linear, constant, most = inverter[0], inverter[1], inverter[2], inverter[3]
    for i in range(len(power)):
        on_plane, effective, heating, ac = plane_w_m2[i], effective_w_m2[i], heating_dc[mounting[i]], power[i]
        for run in range(len(hours.run_month)):
            total = np.float32(0)
            for hour in range(np.uint32(hours.run_starts[run]), np.uint32(hours.run_starts[run + 1])):
                dc = effective[hour] * (cool_dc[hour] + heating[hour] * on_plane[hour])
                ac[hour] = min(max((square * dc + linear) * dc + constant, np.float32(0)), most)
                total += hours.per_year[hour] * ac[hour]
            months[i, hours.run_month[run]] += total
