within Coupling;
package QuarterCar "A wheel that meets a step in the road, with the values of Sadjina and others (2017)"
end QuarterCar;
