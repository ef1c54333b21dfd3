within Spacecraft.Interfaces;
partial model PartialMagnetorquers "Three coils on the body axes"
  parameter SI.MagneticDipoleMoment max_dipole = 10 "Largest command that each coil follows";

  input SI.MagneticDipoleMoment command[3] "Wanted of each coil";
  input SI.MagneticFluxDensity field[3] "Earth's field, in the frame that attitude refers to";
  input Real attitude[4](start = {1, 0, 0, 0}) "Leave it unconnected if field is in body axes";

  output SI.MagneticDipoleMoment dipole[3] "Delivered by each coil";
  output SI.Torque torque[3] "On the body, in body axes";
equation
  torque = cross(dipole, Rotations.rotate(Rotations.inverse(attitude), field));
end PartialMagnetorquers;
