# Balances gRPC streams over every address of the name "lacunad". The clients do the retrying.
static_resources:
  listeners:
    - address:
        socket_address: {address: 0.0.0.0, port_value: 50051}
      filter_chains:
        - filters:
            - name: http
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: lacuna
                # A solve may be silent for a long time. The server has its own limits.
                stream_idle_timeout: 0s
                http2_protocol_options: {max_concurrent_streams: 65536}
                route_config:
                  virtual_hosts:
                    - name: all
                      domains: ["*"]
                      routes:
                        - match: {prefix: /}
                          route: {cluster: lacuna, timeout: 0s}
                http_filters:
                  - name: router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: lacuna
      type: STRICT_DNS
      dns_lookup_family: V4_PREFERRED
      lb_policy: LEAST_REQUEST
      # Streams are few and long, so look at every replica before choosing.
      least_request_lb_config: {choice_count: 64}
      common_lb_config: {update_merge_window: 0s}
      health_checks:
        # A dead replica has the fewest requests, so it must be out before clients give up (3 s).
        - grpc_health_check: {}
          interval: 0.5s
          no_traffic_interval: 0.5s
          timeout: 5s
          healthy_threshold: 1
          unhealthy_threshold: 1
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options:
              max_concurrent_streams: 65536
              # A frozen replica keeps its connections open. Closing them sends its calls elsewhere.
              connection_keepalive: {interval: 5s, timeout: 10s}
      # Each replica has its own limits (--max-streams), so these are set far above their sum.
      circuit_breakers:
        thresholds:
          - {max_requests: 1000000, max_pending_requests: 1000000}
      load_assignment:
        cluster_name: lacuna
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: lacunad, port_value: 50051}
