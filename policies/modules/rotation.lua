-- Three channels whose roles go round: current, next, previous.
--
-- A new speaker starts on the next channel, which is already clear and which
-- everyone has joined, while the old one stays where it is.

local alx = require "alx"

local rotation = {}

ct.vars { channel = 1 }

local function following(channel) return channel % 3 + 1 end

-- For a step's set.
function rotation.switch(s)
  local changes = alx.switch(s)
  changes.channel = following(s.channel)
  return changes
end

-- For alx.media.
function rotation.channels(s)
  return s.channel, following(following(s.channel)), following(s.channel)
end

return rotation
