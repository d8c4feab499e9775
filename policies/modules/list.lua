-- Lists. The record's are read-only, so these return new ones.

local list = {}

-- The place of item in items, or nil.
function list.find(items, item)
  for i, other in ipairs(items or {}) do
    if other == item then return i end
  end
end

-- The items for which keep(item) is true.
function list.filter(items, keep)
  local kept = {}
  for _, item in ipairs(items or {}) do
    if keep(item) then kept[#kept + 1] = item end
  end
  return kept
end

function list.without(items, item)
  return list.filter(items, function(other) return other ~= item end)
end

-- The items with item at this place, or else at the end.
function list.with(items, item, place)
  local result = list.without(items, item)
  table.insert(result, math.min(math.floor(place or math.huge), #result + 1), item)
  return result
end

-- The first count items, or all if there are fewer.
function list.first(items, count)
  return { unpack(items, 1, math.min(count, #items)) }
end

return list
