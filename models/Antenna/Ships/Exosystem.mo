within Antenna.Ships;
model Exosystem "One undamped sinusoid about each axis (eq. 2.5)"
  extends Interfaces.PartialShip;
equation
  der(euler_rates) = -natural_frequency .^ 2 .* euler_angles;
end Exosystem;
