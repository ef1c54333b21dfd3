within Turbopump.Hydrogen;
model Nonlinear "The nonlinear level, rated for liquid hydrogen (appendix A)"
  extends Oxygen.Nonlinear(rated_speed = 3560, rated_torque = 3370, rated_flow = 0.55, inertia = 0.2);
end Nonlinear;
