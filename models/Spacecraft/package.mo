package Spacecraft "Attitude dynamics of a spacecraft and of its actuators"
end Spacecraft;
