within Spacecraft.Interfaces;
partial model PartialTranslation "Motion of a body's centre of mass, far from any gravity"
  parameter SI.Mass mass(min = 1e-6) = 879 "Of the whole body";
  parameter SI.Length initial_position[3] = {0, 0, 0} "In inertial axes";
  parameter SI.Velocity initial_velocity[3] = {0, 0, 0} "In inertial axes";

  input SI.Force force[3] "Of thrusters, in body axes";

  output SI.Length position[3] "In inertial axes";
  output SI.Velocity velocity[3] "In inertial axes";
protected
  Real orientation[4] "Quaternion from body to inertial axes, which the body supplies";
initial equation
  position = initial_position;
  velocity = initial_velocity;
equation
  der(position) = velocity;
  mass*der(velocity) = Rotations.rotate(orientation, force);
end PartialTranslation;
