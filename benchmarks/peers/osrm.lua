-- Every way takes a second for each metre of its `metres` tag, and turns are free, so a duration is a length.
api_version = 4

local function setup()
  return { properties = { weight_name = "duration", u_turn_penalty = 0, continue_straight_at_waypoint = false } }
end

local function process_way(_, way, result)
  result.forward_mode = way:get_value_by_key("forward") == "True" and mode.driving or mode.inaccessible
  result.backward_mode = way:get_value_by_key("backward") == "True" and mode.driving or mode.inaccessible
  result.forward_speed, result.backward_speed = 3.6, 3.6
  result.duration = math.max(0.1, tonumber(way:get_value_by_key("metres")))
end

return { setup = setup, process_way = process_way, process_node = function() end, process_turn = function() end }
