max
 gain: 3 x + 2 y + 5 n
st
 both: x + y + 10 n <= 40
 most: x <= 30
bounds
 n <= 2
general
 n
end
