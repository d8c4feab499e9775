-- Polls that someone must start when something happens, such as freeing the
-- floor of a speaker who has crashed.
--
-- Any member may be the one who has gone, so all are on duty. They step in by
-- rank, and whoever finds the work done stays quiet.

local list = require "list"

local duty = {}

-- Twice as many members have stepped in after each further wait, which is
-- longer than a decision takes to cross a continent.
local WAIT = 0.2
local RETRY = 1

-- This member's rank among all, from 0. Those on hold come last.
function duty.rank()
  local members = ct.members()
  local rank = (list.find(members, ct.myself) or #members + 1) - 1
  return ct.personal(ct.myself, "away") and rank + #members or rank
end

-- Starts the poll for as long as due(s) is true, or is a table of arguments.
-- The optional rank(s) replaces duty.rank, and returns nil to stay out.
function duty.start(label, due, rank)
  local cancel

  local function wait(s)
    local place = (rank or duty.rank)(s)
    return place and WAIT * math.log(place + 1) / math.log(2)
  end

  local function act(s)
    cancel = nil
    local args = due(s)
    local seconds = args and wait(s)
    if not seconds then return end
    cancel = ct.after(RETRY + seconds, act)
    ct.start(label, args ~= true and args or nil)
  end

  local function look(s)
    local seconds = not cancel and ct.present(ct.myself) and due(s) and wait(s)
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
  for _, event in ipairs { "ready", "left", "lost", "absent", "personal", "formats" } do
    ct.on(event, look)
  end
  return look
end

return duty
