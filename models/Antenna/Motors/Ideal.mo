within Antenna.Motors;
model Ideal "Integrators (eq. 2.2 and 2.3)"
  extends Interfaces.PartialMotors;
equation
  der(travel) = command;
  angles = travel;
end Ideal;
