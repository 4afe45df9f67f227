-- Queues a message to be routed and handled from the start, under a new job. It must not be queued already.
--- @include transition

return transition(function(record, entry)
  if record.state == 'queued' then return 'due' end
  call('HSET', prefix .. record.name, 'isReplayed', 1)
  call('HDEL', prefix .. record.name, 'seed')
  save(record, entry)
  return 'saved'
end)
