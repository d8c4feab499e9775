-- Speech takes a free floor and silence gives it back. Listeners may murmur.
--
-- A murmur is a brief noise, such as "mm-hm", that is heard over the speaker.
-- Each listener times it by its own clock, so nobody can stretch one.

local duty = require "duty"
local floor = require "floor"
local watch = require "watch"

local pause = ct.param("pause", 1, "seconds of silence that free the floor")
local murmur = ct.param("murmur", 1, "seconds for which a listener can be heard; 0 for never")
local rest = ct.param("rest", 10, "seconds between one member's murmurs")

local MURMURS = 3 -- heard at once

-- The floor

ct.poll {
  label     = "Request Floor",
  help      = "Take the floor if it is free",
  initiator = floor.anyone_if_free,
  set       = floor.to_initiator,
}
floor.offer_release()
floor.release_on_hold()
floor.free_when_gone()
require("limit").offer()

local talking, cancel_release = false, nil

local take = duty.start("Request Floor", function(s)
  return talking and s.speaker == ct.nobody and not ct.personal(ct.myself, "away")
end, duty.at_once)

local silent, release = false, nil

local function release_if_silent(s)
  if cancel_release then cancel_release() end
  silent = false
  cancel_release = not talking and s.speaker == ct.myself and ct.after(pause, function(s)
    silent = true
    release(s)
  end)
end

-- Who is heard. This depends on the listener's clock, so it goes straight to the bus.

local heard, resting = {}, {}

local function tell_tools(s)
  ct.confbus("mute", "all")
  ct.confbus("unmute", s.speaker, unpack(heard))
end

ct.on("personal", function(s, member)
  if murmur == 0 or not ct.personal(member, "murmur") or resting[member] or #heard == MURMURS then return end
  resting[member] = true
  ct.after(murmur + rest, function() resting[member] = nil end)

  table.insert(heard, member)
  tell_tools(s)
  ct.after(murmur, function(s)
    table.remove(heard, 1)
    tell_tools(s)
  end)
end)

ct.on("ready", tell_tools)
ct.on("change", tell_tools)

-- The voice

watch(floor.holder, release_if_silent)
release = duty.start("Release Floor", function(s) return silent and s.speaker == ct.myself end, duty.at_once)

ct.on("speech", function(s)
  talking = true
  release_if_silent(s)
  if s.speaker == ct.nobody then
    take(s)
  elseif s.speaker ~= ct.myself and murmur > 0 and not resting[ct.myself] then
    ct.set_personal("murmur", true)
    ct.after(murmur, function() ct.set_personal("murmur", nil) end)
  end
end)

ct.on("silence", function(s)
  talking = false
  release_if_silent(s)
end)

require("business").offer("majority")
