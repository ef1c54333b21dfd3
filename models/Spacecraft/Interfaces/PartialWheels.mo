within Spacecraft.Interfaces;
partial model PartialWheels "Flywheels on fixed axes, each with a motor and a bearing"
  parameter Integer n = 4 "Number of wheels";
  parameter Real axes[n, 3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 1}}
    "Spin axes in body axes, one a row, of any length";
  parameter SI.Inertia inertia[n] = fill(0.003, n) "Of each flywheel about its axis";
  parameter SI.Torque max_torque = 0.01 "Of each motor";
  parameter SI.RotationalDamping viscous_friction[n] = fill(0, n) "Of each bearing";
  parameter SI.Torque coulomb_friction = 0 "Of each bearing";
  parameter SI.AngularVelocity creep_speed = 0.1 "Dry friction changes sign within this speed";
  parameter SI.AngularVelocity initial_speed[n] = fill(0, n) "Of each flywheel";

  input SI.Torque command[n] "Motor torque on each flywheel";
  input Boolean powered[n](each start = true) "A wheel without power coasts";

  output SI.AngularVelocity speed[n] "Of each flywheel";
  output SI.AngularMomentum momentum[3] "Of all flywheels, in body axes";
  output SI.Torque torque[3] "Reaction on the body, in body axes";

  SI.Torque motor_torque[n];
  SI.Torque dry_friction[n] "Magnitude, at the present speed";
protected
  Real direction[n, 3] "Unit spin axes";
  SI.Torque net_torque[n] "On each flywheel";
initial equation
  speed = initial_speed;
equation
  for i in 1:n loop
    direction[i, :] = axes[i, :]/sqrt(axes[i, :]*axes[i, :]);
    net_torque[i] = motor_torque[i] - viscous_friction[i]*speed[i]
      - dry_friction[i]*tanh(speed[i]/creep_speed);
    inertia[i]*der(speed[i]) = net_torque[i];
  end for;
  momentum = (inertia .* speed)*direction;
  torque = -net_torque*direction;
end PartialWheels;
