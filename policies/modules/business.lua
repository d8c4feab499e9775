-- The business that any meeting has, whoever holds the floor.

local business = {}

-- The rule decides on members, on the policy and on ending the conference.
function business.offer(rule)
  require("motions").offer()
  require("audio").offer()
  if ct.param("negotiate", false, "keep to the best audio format that every member can use") then
    require("negotiation").start()
  end
  require("membership").offer(rule)
end

return business
