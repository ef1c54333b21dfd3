within Antenna.Ships;
model Seaway "A damped hull, driven by the slope of a long-crested JONSWAP sea (section 2.1.3)"
  extends Interfaces.PartialShip;
  parameter Integer n = 32 "Number of waves";
  parameter SI.Length wave_height(min = 0) = 5 "Significant: four times the surface's RMS";
  parameter SI.Time peak_period(min = 0.1) = 9 "Of the spectrum";
  parameter Real peakedness(min = 1) = 3.3 "1 gives the Pierson-Moskowitz spectrum";
  parameter Real realization = 1 "Each whole number gives the waves other phases";
  parameter SI.Velocity speed = 3 "Of the ship";
  parameter SI.Angle encounter_angle = 120*degree "0 is a following sea, 180 degrees a head sea";
  parameter Real damping[3](each min = 0) = {0.1, 0.3, 0.1} "Share of critical damping";

  SI.Length surface "Height of the water at the ship";
  SI.Angle slope "Of the water, along the waves' path";
protected
  constant SI.Acceleration gravity = 9.81;
  // Spaced evenly in the logarithm, so that the sea never repeats.
  parameter Real ratio[n] = {0.6*5^((i - 0.5)/n) for i in 1:n} "Frequency over the peak's";
  parameter Real energy[n] = ratio .* jonswap(ratio, peakedness) "In the band of each wave";
  parameter SI.Length height[n] = wave_height/4*sqrt(2*energy/sum(energy)) "Amplitudes";
  parameter SI.AngularFrequency frequency[n] = 2*pi/peak_period*ratio;
  parameter Real wave_number[n](each unit = "1/m") = frequency .^ 2/gravity "In deep water";
  parameter SI.AngularFrequency encounter_frequency[n] =
    frequency - wave_number*speed*cos(encounter_angle) "Eq. 2.4";
  parameter SI.Angle wave_phase[n] = {1e4*sin(i*(i + realization)) for i in 1:n} "Scrambled";
  parameter Real exposure[3] =
    {sin(encounter_angle), cos(encounter_angle), sin(encounter_angle)*cos(encounter_angle)};
equation
  surface = height*cos(encounter_frequency*time + wave_phase);
  slope = (wave_number .* height)*sin(encounter_frequency*time + wave_phase);
  der(euler_rates) = natural_frequency .^ 2 .* (exposure*slope - euler_angles)
    - 2*damping .* natural_frequency .* euler_rates;
end Seaway;
