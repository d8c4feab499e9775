-- Polls that someone must start by themselves, such as when the speaker crashes.
--
-- Any member may be the one who has gone, so all are on duty. They step in one
-- after another, and whoever finds the work done stays quiet.

local list = require "list"

local duty = {}

local STEP = 0.2 -- seconds; longer than a decision takes to cross a continent
local RETRY = 1

-- The wait of whoever is at this place in line. The first does not wait, and
-- twice as many have stepped in after each further STEP.
function duty.wait_at(place)
  return STEP * math.log(place) / math.log(2)
end

-- This member's wait among all members. Those on hold come last.
function duty.wait()
  local members = ct.members()
  local place = list.find(members, ct.myself) or #members + 1
  return duty.wait_at(ct.personal(ct.myself, "away") and place + #members or place)
end

-- The wait for a poll that is due at one member only.
function duty.at_once() return 0 end

-- Starts the poll for as long as due(s) gives true, or a table of arguments.
-- The optional wait(s) replaces duty.wait, and gives nil to stay out.
-- Returns a hook, for any further events that can make the poll due.
function duty.start(label, due, wait)
  wait = wait or duty.wait
  local cancel

  local function act(s)
    cancel = nil
    local args = due(s)
    local seconds = args and wait(s)
    if not seconds then return end
    cancel = ct.after(RETRY + seconds, act)
    ct.start(label, args ~= true and args or nil)
  end

  local function look(s)
    local seconds = not cancel and due(s) and ct.present(ct.myself) and wait(s)
    if seconds == 0 then
      act(s)
    elseif seconds then
      cancel = ct.after(seconds, act)
    end
  end

  -- What is due on a new record is a new duty, so the wait begins again.
  ct.on("change", function(s)
    if cancel then cancel() end
    cancel = nil
    look(s)
  end)
  for _, event in ipairs { "ready", "left", "lost", "absent", "personal" } do
    ct.on(event, look)
  end
  return look
end

return duty
