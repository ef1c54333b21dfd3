within Antenna.Interfaces;
partial model PartialMotors "Stepper drives that turn the plate in azimuth, then in elevation"
  parameter SI.Angle initial_angles[2] = {0, 0} "Azimuth and elevation";

  input SI.AngularVelocity command[2] "Rate of each axis";

  output SI.Angle angles[2] "Azimuth from the bow, and elevation above the deck";

  SI.Angle travel[2] "The integral of each axis' rate";
initial equation
  travel = initial_angles;
end PartialMotors;
