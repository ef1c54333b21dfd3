within Spacecraft;
package Wheels "Clusters of reaction or momentum wheels"
end Wheels;
