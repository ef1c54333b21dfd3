within Turbopump.Oxygen;
model Nonlinear "The load is quadratic in speed and flow (eq. 6.2)"
  extends Interfaces.PartialPump;
  parameter Real rated_mixture_ratio = 6 "Roh at the rated point";
  parameter Real mixture_ratio = 6 "Roh: oxygen over hydrogen, by mass";
protected
  Real richness = mixture_ratio/rated_mixture_ratio;
equation
  load = rated_torque*(flow_share*relative_flow^2/richness
    + mixed_share*relative_flow*relative_speed + speed_share*richness*relative_speed^2);
end Nonlinear;
