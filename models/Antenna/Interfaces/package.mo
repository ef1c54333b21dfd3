within Antenna;
package Interfaces "What the fidelity levels of each family share"
end Interfaces;
