-- The business that any meeting has, whoever holds the floor.

local business = {}

-- The rule decides on members, on the policy and on ending the conference.
function business.offer(rule)
  require("audio").offer()
  require("membership").offer(rule)
end

return business
