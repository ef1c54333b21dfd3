within Spacecraft;
package Thrusters "Throttled thrusters, fixed to the body"
end Thrusters;
