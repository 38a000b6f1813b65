// The roads, fetched a tile at a time and drawn on canvases, so that panning costs nothing.

import { call } from "./api.js";
import { colour } from "./dom.js";

const TILE = 512;

export const RoadLayer = L.GridLayer.extend({
  options: { tileSize: TILE, noWrap: true, updateWhenZooming: false, updateWhenIdle: true, maxZoom: 19 },

  createTile(coords, done) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = TILE * devicePixelRatio;
    const corner = coords.scaleBy(L.point(TILE, TILE));
    const { lng: west, lat: north } = L.CRS.EPSG3857.pointToLatLng(corner, coords.z);
    const { lng: east, lat: south } = L.CRS.EPSG3857.pointToLatLng(corner.add([TILE, TILE]), coords.z);
    call(`map/roads?${new URLSearchParams({ west, south, east, north })}`).then(
      (roads) => {
        draw(canvas.getContext("2d"), roads, corner, coords.z);
        done(null, canvas);
      },
      (error) => done(error, canvas),
    );
    return canvas;
  },
});

function draw(pen, roads, corner, zoom) {
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  const width = Math.min(7, Math.max(0.8, 1.4 * 1.5 ** (zoom - 13)));
  for (const { geometry, properties } of roads.features) {
    pen.strokeStyle = colour(properties.fast || roads.features.length === 1 ? "fast-road" : "road");
    pen.lineWidth = properties.fast ? width * 1.6 : width;
    pen.beginPath();
    for (const line of geometry.coordinates) {
      line.forEach(([lon, lat], index) => {
        const { x, y } = L.CRS.EPSG3857.latLngToPoint(L.latLng(lat, lon), zoom).subtract(corner);
        pen[index ? "lineTo" : "moveTo"](x, y);
      });
    }
    pen.stroke();
  }
}
